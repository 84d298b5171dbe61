/* An instance of the model, as FMI 2 and FMI 3 both need it. The file that includes this defines
 * the type fmu_logger, and macros that spell names as its version does. */

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

enum { FMU_INPUT, FMU_OUTPUT, FMU_PARAMETER };

static const struct fmu_variable {
    size_t offset, size;
    int causality;
    bool is_whole;
    double low, high; /* NaN if it takes any value */
} fmu_variables[] = {
#define FMU_ROW(member, causality, is_whole, low, high) \
    {offsetof(fmu_model, member), sizeof fmu_at_start.member, causality, is_whole, low, high},
    FMU_VARIABLES(FMU_ROW)
};

#define FMU_COUNT (sizeof fmu_variables / sizeof fmu_variables[0])

/* All that changes. It holds no pointer, so its bytes are also its saved and serialised form. */
typedef struct {
    char token[sizeof FMU_TOKEN];
    bool begun, running;
    double start_s, time_s;
    fmu_model model;
} fmu_state;

typedef struct {
    fmu_state now;
    fmu_model trial, spare; /* room to work in, of which nothing is kept */
    fmu_logger logger;
    void *environment;
    char name[];
} fmu_instance;

static FMI(Status) fmu_fail(void *instance, const char *message);

static FMI(Status) fmu_reset(fmu_instance *self)
{
    memset(&self->now, 0, sizeof self->now);
    memcpy(self->now.token, FMU_TOKEN, sizeof FMU_TOKEN);
    /* Shown the values, GCC writes a store for each of them, and takes half a minute over it. */
    const fmu_model *volatile at_start = &fmu_at_start;
    self->now.model = *at_start;
    return FMI(OK);
}

static fmu_instance *fmu_new(const char *name, const char *token, fmu_logger logger, void *environment)
{
    fmu_instance *self = malloc(sizeof *self + strlen(name ? name : "") + 1);
    if (self == NULL) {
        return NULL;
    }
    strcpy(self->name, name ? name : "");
    self->logger = logger;
    self->environment = environment;
    if (token == NULL || strcmp(token, FMU_TOKEN) != 0) {
        fmu_fail(self, "the model description is not that of this binary");
        free(self);
        return NULL;
    }
    fmu_reset(self);
    return self;
}

static FMI(Status) fmu_step(fmu_instance *self, double from_s, double step_s)
{
    if (!self->now.running) {
        return fmu_fail(self, "a step must come between initialisation and termination");
    }
    if (!(step_s >= 0 && step_s < HUGE_VAL && fabs(from_s - self->now.time_s) < 1e-6)) {
        return fmu_fail(self, "a step must go forward from where the last one ended");
    }
    self->now.time_s = from_s + step_s;
    if (!fmu_advance(&self->now.model, self->now.time_s - self->now.start_s)) {
        return fmu_fail(self, "the state is no longer finite");
    }
    return FMI(OK);
}

static void fmu_start(fmu_instance *self, fmu_model *model)
{
    fmu_begin(model, &self->spare);
}

/* Exactly one of the arrays is given. */
static FMI(Status) fmu_get(fmu_instance *self, const FMI(ValueReference) *references, size_t count,
                           double *doubles, int32_t *wholes)
{
    const fmu_model *model = &self->now.model;
    if (!self->now.begun) { /* The parameters may still change, so only a copy can be started. */
        self->trial = *model;
        fmu_start(self, &self->trial);
        model = &self->trial;
    }
    for (size_t i = 0; i < count; i++) {
        if (references[i] == FMU_COUNT && doubles) {
            doubles[i] = self->now.time_s;
            continue;
        }
        const struct fmu_variable *variable = &fmu_variables[references[i] % FMU_COUNT];
        const void *place = (const char *)model + variable->offset;
        if (references[i] >= FMU_COUNT || variable->is_whole != !doubles) {
            return fmu_fail(self, "no variable of that type has that value reference");
        }
        if (doubles) {
            doubles[i] = *(const double *)place;
        } else {
            wholes[i] = variable->size == sizeof(bool) ? *(const bool *)place : *(const int32_t *)place;
        }
    }
    return FMI(OK);
}

static FMI(Status) fmu_set(fmu_instance *self, const FMI(ValueReference) *references, size_t count,
                           const double *doubles, const int32_t *wholes)
{
    for (size_t i = 0; i < count; i++) {
        const struct fmu_variable *variable = &fmu_variables[references[i] % FMU_COUNT];
        void *place = (char *)&self->now.model + variable->offset;
        double value = doubles ? doubles[i] : wholes[i];
        if (references[i] >= FMU_COUNT || variable->is_whole != !doubles) {
            return fmu_fail(self, "no variable of that type has that value reference");
        }
        if (variable->causality != FMU_INPUT && self->now.begun) {
            return fmu_fail(self, "only inputs can be set after initialisation");
        }
        if (!isnan(variable->low) && !(variable->low <= value && value <= variable->high)) {
            return fmu_fail(self, "a value is NaN, or lies outside its variable's min and max");
        }
        if (doubles) {
            *(double *)place = value;
        } else if (variable->size == sizeof(bool)) {
            *(bool *)place = wholes[i] != 0;
        } else {
            *(int32_t *)place = wholes[i];
        }
    }
    return FMI(OK);
}

/* Into `*state`, which is made if it is NULL. */
static FMI(Status) fmu_copy(fmu_instance *self, const void *bytes, size_t size, void **state)
{
    if (bytes == NULL || size != sizeof(fmu_state) || memcmp(bytes, FMU_TOKEN, sizeof FMU_TOKEN)) {
        return fmu_fail(self, "that is not a state of this FMU");
    }
    if (*state == NULL && (*state = malloc(size)) == NULL) {
        return fmu_fail(self, "out of memory");
    }
    memcpy(*state, bytes, size);
    return FMI(OK);
}

/* The functions that differ between the versions only in name. */

void FMI(FreeInstance)(void *instance) { free(instance); }

FMI(Status) FMI(Reset)(void *instance) { return fmu_reset(instance); }

FMI(Status) FMI(ExitInitializationMode)(void *instance)
{
    fmu_instance *self = instance;
    if (self->now.begun) {
        return fmu_fail(self, "an instance must be reset before it is initialised again");
    }
    fmu_start(self, &self->now.model);
    self->now.begun = self->now.running = true;
    return FMI(OK);
}

FMI(Status) FMI(Terminate)(void *instance)
{
    ((fmu_instance *)instance)->now.running = false;
    return FMI(OK);
}

/* Only errors are logged, and they always are. */
FMI(Status) FMI(SetDebugLogging)(void *instance, FMI(Boolean) on, size_t count,
                                 const FMI(String) categories[])
{
    return FMI(OK);
}

FMI(Status) FMI_STATE(Get, )(void *instance, void **state)
{
    return fmu_copy(instance, instance, sizeof(fmu_state), state);
}

FMI(Status) FMI_STATE(Set, )(void *instance, void *state)
{
    return fmu_copy(instance, state, sizeof(fmu_state), &instance);
}

FMI(Status) FMI_STATE(Free, )(void *instance, void **state)
{
    if (state != NULL) {
        free(*state);
        *state = NULL;
    }
    return FMI(OK);
}

FMI(Status) FMI_STATE(Serialized, Size)(void *instance, void *state, size_t *size)
{
    *size = sizeof(fmu_state);
    return FMI(OK);
}

FMI(Status) FMI_STATE(Serialize, )(void *instance, void *state, FMI(Byte) bytes[], size_t size)
{
    void *target = bytes;
    return fmu_copy(instance, state, size < sizeof(fmu_state) ? size : sizeof(fmu_state), &target);
}

FMI(Status) FMI_DESERIALIZE(void *instance, const FMI(Byte) bytes[], size_t size, void **state)
{
    *state = NULL;
    return fmu_copy(instance, bytes, size, state);
}
