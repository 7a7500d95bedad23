/* A minimal FMI 2.0 host. It loads, runs and frees the plant twice, and prints one output.
 *
 * usage: host LIBRARY RESOURCE_URI GUID INPUT_REFERENCE VALUE OUTPUT_REFERENCE STEP STEPS
 */
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

#define FMI(name) ((name##TYPE *)found(dlsym(library, #name), #name))
#define OK(call) found((call) == fmi2OK ? library : NULL, #call)

static void *found(void *pointer, const char *what) {
    if (!pointer) {
        fprintf(stderr, "failed: %s\n", what);
        exit(1);
    }
    return pointer;
}

static void logger(fmi2ComponentEnvironment environment, fmi2String instance, fmi2Status status,
                   fmi2String category, fmi2String format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
}

static void run(char **argv) {
    const fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, NULL};
    const fmi2ValueReference input = atoi(argv[4]), output = atoi(argv[6]);
    const fmi2Real value = atof(argv[5]), step = atof(argv[7]);

    void *library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
    found(library, library ? "" : dlerror());
    fmi2Component plant = FMI(fmi2Instantiate)("plant", fmi2CoSimulation, argv[3], argv[2],
                                               &callbacks, fmi2False, fmi2True);
    found(plant, "fmi2Instantiate");
    OK(FMI(fmi2SetupExperiment)(plant, fmi2False, 0.0, 0.0, fmi2False, 0.0));
    OK(FMI(fmi2EnterInitializationMode)(plant));
    OK(FMI(fmi2ExitInitializationMode)(plant));
    OK(FMI(fmi2SetReal)(plant, &input, 1, &value));
    for (int i = 0; i < atoi(argv[8]); i++) {
        fmi2Real result;
        OK(FMI(fmi2DoStep)(plant, i * step, step, fmi2True));
        OK(FMI(fmi2GetReal)(plant, &output, 1, &result));
        printf("%.17g\n", result);
    }
    OK(FMI(fmi2Terminate)(plant));
    FMI(fmi2FreeInstance)(plant);
    dlclose(library);
}

int main(int argc, char **argv) {
    if (argc != 9) return 2;
    run(argv);
    run(argv);
    return 0;
}
