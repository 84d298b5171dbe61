/* FMI 3.0 for co-simulation. This is the only file to compile. */

#include "prefix.h"

#include "fmi3Functions.h"

#define FMI(name) fmi3##name
#define FMI_STATE(verb, ending) fmi3##verb##FMUState##ending
#define FMI_DESERIALIZE fmi3DeserializeFMUState
typedef fmi3LogMessageCallback fmu_logger;

#include "instance.h"
#include "unsupported.h"

static fmi3Status fmu_fail(void *instance, const char *message)
{
    fmu_instance *self = instance;
    if (self != NULL && self->logger != NULL) {
        self->logger(self->environment, fmi3Error, "logStatusError", message);
    }
    return fmi3Error;
}

const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Instance fmi3InstantiateCoSimulation(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
    fmi3Boolean logging, fmi3Boolean event_mode, fmi3Boolean may_return_early,
    const fmi3ValueReference intermediate[], size_t intermediate_count,
    fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
    fmi3IntermediateUpdateCallback update)
{
    return event_mode ? NULL : fmu_new(name, token, logger, environment);
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance instance, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start_s,
                                       fmi3Boolean has_stop, fmi3Float64 stop_s)
{
    fmu_instance *self = instance;
    self->now.start_s = self->now.time_s = start_s;
    return fmi3OK;
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 from_s, fmi3Float64 step_s,
                      fmi3Boolean final, fmi3Boolean *event, fmi3Boolean *terminate,
                      fmi3Boolean *early, fmi3Float64 *reached_s)
{
    *event = *terminate = *early = false;
    *reached_s = from_s + step_s;
    return fmu_step(instance, from_s, step_s);
}

fmi3Status fmi3GetFloat64(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, fmi3Float64 values[], size_t value_count)
{
    return fmu_get(instance, references, count, values, NULL);
}

fmi3Status fmi3SetFloat64(fmi3Instance instance, const fmi3ValueReference references[],
                          size_t count, const fmi3Float64 values[], size_t value_count)
{
    return fmu_set(instance, references, count, values, NULL);
}

fmi3Status fmi3GetInt32(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                        fmi3Int32 values[], size_t value_count)
{
    return fmu_get(instance, references, count, NULL, values);
}

fmi3Status fmi3SetInt32(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                        const fmi3Int32 values[], size_t value_count)
{
    return fmu_set(instance, references, count, NULL, values);
}
