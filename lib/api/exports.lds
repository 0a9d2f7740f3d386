/* Only what is marked FBF_EXPORT can match; this hides the standard library's
   template instances. */
{
  global:
    fbf_*;
    _ZN3fbf*;
    _ZNK3fbf*;
  local:
    *;
};
