/* As lib/api/exports.lds, and what fbf replaces. Every entry is a pattern: lld
   rejects a plain name that is not defined, and sanitizer builds define none. */
{
  global:
    fbf_*;
    _ZN3fbf*;
    _ZNK3fbf*;
    _Znw*; _Zna*; _Zdl*; _Zda*;
    malloc*; calloc*; realloc*; free*; cfree*;
    aligned_alloc*; posix_memalign*; memalign*; valloc*; pvalloc*;
    mallopt*; mallinfo*;
    __libc_*;
    *allocx*; tc_*; _ZN22TCMallocImplementation*;
    mallctl*;
  local:
    *;
};
