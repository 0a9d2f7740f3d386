// usage: loader PLUGIN...
// Knows nothing of fbf. Prints how many plugins it has loaded, or why it could
// not.

#include <dlfcn.h>
#include <stdio.h>

int main(int count, char** arguments) {
  for (int index = 1; index < count; ++index) {
    if (dlopen(arguments[index], RTLD_NOW) == NULL) {
      printf("plugin %d: %s\n", index, dlerror());
      return 1;
    }
  }
  printf("%d loaded\n", count - 1);
  return 0;
}
