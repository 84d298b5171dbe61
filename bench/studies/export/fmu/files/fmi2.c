/* FMI 2.0 for co-simulation. This is the only file to compile. */

#include "prefix.h"

#include "fmi2Functions.h"

#define FMI(name) fmi2##name
#define FMI_STATE(verb, ending) fmi2##verb##FMUstate##ending
#define FMI_DESERIALIZE fmi2DeSerializeFMUstate
typedef fmi2CallbackLogger fmu_logger;

#include "instance.h"
#include "unsupported.h"

static fmi2Status fmu_fail(void *instance, const char *message)
{
    fmu_instance *self = instance;
    if (self != NULL && self->logger != NULL) {
        self->logger(self->environment, self->name, fmi2Error, "logStatusError", message);
    }
    return fmi2Error;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible,
                              fmi2Boolean logging)
{
    if (type != fmi2CoSimulation || functions == NULL) {
        return NULL;
    }
    return fmu_new(name, guid, functions->logger, functions->componentEnvironment);
}

fmi2Status fmi2SetupExperiment(fmi2Component instance, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_s, fmi2Boolean has_stop, fmi2Real stop_s)
{
    fmu_instance *self = instance;
    self->now.start_s = self->now.time_s = start_s;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component instance) { return fmi2OK; }

fmi2Status fmi2DoStep(fmi2Component instance, fmi2Real from_s, fmi2Real step_s, fmi2Boolean final)
{
    return fmu_step(instance, from_s, step_s);
}

fmi2Status fmi2GetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[])
{
    return fmu_get(instance, references, count, values, NULL);
}

fmi2Status fmi2SetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[])
{
    return fmu_set(instance, references, count, values, NULL);
}

fmi2Status fmi2GetInteger(fmi2Component instance, const fmi2ValueReference references[],
                          size_t count, fmi2Integer values[])
{
    return fmu_get(instance, references, count, NULL, values);
}

fmi2Status fmi2SetInteger(fmi2Component instance, const fmi2ValueReference references[],
                          size_t count, const fmi2Integer values[])
{
    return fmu_set(instance, references, count, NULL, values);
}
