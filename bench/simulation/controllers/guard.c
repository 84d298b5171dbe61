/* Calls a user's function so that its crash or its hang comes back as an error. For Linux. */

#define _GNU_SOURCE
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>

#define STOP (SIGRTMAX - 3) /* ends a call that hangs */
#define STACK_BYTES 131072

typedef struct {
    int32_t (*function)(void *, void *, uint32_t, void *);
    void *state;
    int64_t signal; /* that ended the call; -1 for a hang, and 0 if none did */
    pthread_t thread;
} guard_t;

typedef struct {
    sigjmp_buf back;
    guard_t *guard;
} call_t;

static const int CRASHES[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGSYS};
static struct sigaction before[NSIG];
static pthread_key_t stack_key;
/* A handler may read a thread's variable of this model, which is never allocated on demand. */
static __thread call_t *volatile current __attribute__((tls_model("initial-exec")));

static void on_signal(int number)
{
    if (current != NULL) {
        current->guard->signal = number == STOP ? -1 : number;
        siglongjmp(current->back, 1);
    }
    if (number != STOP) { /* It is not the user's, so it goes where it would have gone, once. */
        sigaction(number, &before[number], NULL);
        before[number].sa_handler = SIG_DFL;
        raise(number);
    }
}

static void take_over(int number)
{
    struct sigaction ours = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK | SA_NODEFER}, found;
    sigaction(number, &ours, &found);
    if (found.sa_handler != on_signal) {
        before[number] = found;
    }
}

static void drop_stack(void *memory)
{
    stack_t off = {.ss_flags = SS_DISABLE};
    sigaltstack(&off, NULL);
    free(memory);
}

__attribute__((constructor)) static void set_up(void) { pthread_key_create(&stack_key, drop_stack); }

/* For each run, since others set handlers too. A stack that has overflowed cannot hold a handler's
 * frame, so the thread gets a spare one. */
void clutchbench_prepare(void)
{
    stack_t stack;
    for (unsigned index = 0; index < sizeof CRASHES / sizeof *CRASHES; index++) {
        take_over(CRASHES[index]);
    }
    take_over(STOP);
    if (sigaltstack(NULL, &stack) == 0 && stack.ss_flags & SS_DISABLE) {
        stack = (stack_t){.ss_sp = malloc(STACK_BYTES), .ss_size = STACK_BYTES};
        pthread_setspecific(stack_key, stack.ss_sp);
        sigaltstack(&stack, NULL);
    }
}

/* It has the signature of clutchbench_tick, with the guard as its state. */
int32_t clutchbench_guarded(guard_t *guard, void *first, uint32_t count, void *second)
{
    call_t call;
    call.guard = guard;
    guard->thread = pthread_self();
    if (sigsetjmp(call.back, 0)) {
        current = NULL;
        return -1;
    }
    current = &call;
    int32_t result = guard->function(guard->state, first, count, second);
    current = NULL;
    return result;
}

void clutchbench_stop(guard_t *guard) { pthread_kill(guard->thread, STOP); }
