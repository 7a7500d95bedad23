/* Steps all FMUs of an export in one program, and prints how often they allocate while stepping.
 *
 * EACH lists them as X(name, guid, input, value). Link with -Wl,--wrap=calloc,--wrap=malloc.
 */
#include <stdio.h>

#include "each.h"
#include "fmi2FunctionTypes.h"

static int allocations;

void *__real_calloc(size_t count, size_t size), *__real_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size) { return allocations++, __real_calloc(count, size); }
void *__wrap_malloc(size_t size) { return allocations++, __real_malloc(size); }

#define X(name, guid, input, value) \
    { \
        extern fmi2InstantiateTYPE name##_fmi2Instantiate; \
        extern fmi2ExitInitializationModeTYPE name##_fmi2ExitInitializationMode; \
        extern fmi2SetRealTYPE name##_fmi2SetReal; \
        extern fmi2DoStepTYPE name##_fmi2DoStep; \
        fmi2Component fmu = name##_fmi2Instantiate(#name, fmi2CoSimulation, guid, "", NULL, 0, 0); \
        int status = name##_fmi2ExitInitializationMode(fmu), at_start = allocations; \
        status |= name##_fmi2SetReal(fmu, (fmi2ValueReference[]){input}, 1, (fmi2Real[]){value}); \
        for (int i = 0; i < 100; i++) status |= name##_fmi2DoStep(fmu, i * 0.02, 0.02, 1); \
        printf("%s %d %d %d\n", #name, status, at_start > 0, allocations - at_start); \
        allocations = 0; \
    }

int main(void) {
    EACH
    return 0;
}
