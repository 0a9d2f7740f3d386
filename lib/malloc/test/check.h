// For the test programs that cannot use GoogleTest. Valid C and C++.

#ifndef FBF_LIB_MALLOC_TEST_CHECK_H_
#define FBF_LIB_MALLOC_TEST_CHECK_H_

#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition)                                                    \
  ((condition) ? (void)0                                                    \
               : (fprintf(stderr, "%s:%d: false: %s\n", __FILE__, __LINE__, \
                          #condition),                                      \
                  _Exit(EXIT_FAILURE)))

#endif  // FBF_LIB_MALLOC_TEST_CHECK_H_
