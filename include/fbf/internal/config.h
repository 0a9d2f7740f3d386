// The platform check and the attributes that fbf uses. Valid C and C++.

#ifndef FBF_INTERNAL_CONFIG_H_
#define FBF_INTERNAL_CONFIG_H_

#if !defined(__linux__) || !defined(__LP64__) || \
    !(defined(__x86_64__) || defined(__aarch64__))
#error "fbf supports only 64-bit Linux on x86-64 and AArch64"
#endif

#define FBF_EXPORT __attribute__((visibility("default")))
#define FBF_ALWAYS_INLINE inline __attribute__((always_inline))
#define FBF_NOINLINE __attribute__((noinline))
// The other TLS models may call malloc. GCC needs it on the definition too.
#define FBF_STATIC_TLS __attribute__((tls_model("initial-exec")))
#define FBF_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define FBF_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

#endif  // FBF_INTERNAL_CONFIG_H_
