/* Only what is marked FBF_EXPORT can match; this hides the standard library's
   template instances. */
{
  global:
    fbf_*;
    _ZN3fbf*;
    _ZNK3fbf*;
    /* For the stand-in for tbbmalloc. */
    scalable_*; __TBB_malloc_safer_*; _ZN3rml*;
  local:
    *;
};
