/* A pool of POSIX threads. A caller borrows each for one job, so callers never wait for each other.
   The GIL guards the list of idle threads: hold it for borrow_thread and return_thread. */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

/* How long a thread polls before it sleeps. A fit calls kernels in quick succession, and waking a
   thread can take longer than the call. Polling yields the core to anything else that can run. */
#define POLL_SECONDS 1e-3

enum { IDLE, POSTED, RUNNING };

typedef struct Thread {
    atomic_int state;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    void (*work)(void *);
    void *argument;
    struct Thread *next_idle;
} Thread;

static Thread *idle_threads;
static int fork_count; /* between the import and this process */

/* A child has none of its parent's threads. It never touches their locks, and starts its own. */
static void forget_threads(void) {
    idle_threads = NULL;
    fork_count++;
}

static int init_pool(void) { return pthread_atfork(NULL, NULL, forget_threads); }

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void set_state(Thread *thread, int state) {
    pthread_mutex_lock(&thread->lock);
    thread->state = state;
    pthread_mutex_unlock(&thread->lock);
    pthread_cond_broadcast(&thread->changed);
}

/* Waits for `state`, asleep for at most `seconds` (under 1) unless that is 0. It may end early. */
static void await_state(Thread *thread, int state, double seconds) {
    for (double end = now() + POLL_SECONDS; now() < end; sched_yield())
        if (thread->state == state) return;
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    long nanoseconds = end.tv_nsec + (long)(1e9 * seconds);
    end.tv_sec += nanoseconds / 1000000000, end.tv_nsec = nanoseconds % 1000000000;
    pthread_mutex_lock(&thread->lock);
    if (thread->state != state) {
        if (seconds > 0) pthread_cond_timedwait(&thread->changed, &thread->lock, &end);
        else pthread_cond_wait(&thread->changed, &thread->lock);
    }
    pthread_mutex_unlock(&thread->lock);
}

/* The thread and its borrower race for posted work: one to run it, the other to withdraw it. */
static int claim_work(Thread *thread, int state) {
    int posted = POSTED;
    return atomic_compare_exchange_strong(&thread->state, &posted, state);
}

static void *serve(void *self) {
    for (Thread *thread = self;; await_state(thread, POSTED, 0)) {
        if (!claim_work(thread, RUNNING)) continue;
        thread->work(thread->argument);
        set_state(thread, IDLE);
    }
    return NULL;
}

/* Starts a thread, or returns NULL. It blocks all signals, which so reach the program's own. */
static Thread *new_thread(void) {
    Thread *thread = malloc(sizeof(Thread));
    if (thread == NULL) return NULL;
    *thread = (Thread){IDLE, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
    pthread_t id;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&id, NULL, serve, thread);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error) free(thread);
    return error ? NULL : thread;
}

/* Returns an idle or new thread, or NULL if the system will give none. */
static Thread *borrow_thread(void) {
    Thread *thread = idle_threads ? idle_threads : new_thread();
    if (thread) idle_threads = thread->next_idle;
    return thread;
}

static void post_work(Thread *thread, void (*work)(void *), void *argument) {
    thread->work = work, thread->argument = argument;
    set_state(thread, POSTED);
}

/* Withdraws the work if it has not begun, or waits up to `seconds`. Returns whether it is over. */
static int finish_work(Thread *thread, double seconds) {
    if (!claim_work(thread, IDLE)) await_state(thread, IDLE, seconds);
    return thread->state == IDLE;
}

static void return_thread(Thread *thread) {
    thread->next_idle = idle_threads;
    idle_threads = thread;
}
