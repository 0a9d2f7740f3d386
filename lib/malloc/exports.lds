/* As lib/api/exports.lds, and what fbf replaces. */
{
  global:
    fbf_*;
    _ZN3fbf*;
    _ZNK3fbf*;
    _Znw*; _Zna*; _Zdl*; _Zda*;
    malloc; calloc; realloc; reallocarray;
    free; cfree; free_sized; free_aligned_sized;
    aligned_alloc; posix_memalign; memalign; valloc; pvalloc;
    malloc_usable_size; malloc_trim; malloc_stats; malloc_info;
    mallopt; mallinfo; mallinfo2;
  local:
    *;
};
