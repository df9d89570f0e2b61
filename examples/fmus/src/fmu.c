/* Three models behind the functions of FMI 2.0 and 3.0. Each call is checked against the standard. */

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum { INSTANTIATED = 1, CONFIGURING = 2, INITIALIZING = 4, EVENT = 8, CONTINUOUS = 16, STEP = 32, TERMINATED = 64 };
enum { RUNNING = EVENT | CONTINUOUS | STEP, READABLE = INITIALIZING | RUNNING | TERMINATED };

/* The value references of each model. */
enum { H = 1, V, DER_H, DER_V, G, E, LAST, BOUNCES };
enum { LEVEL = 1, DER_LEVEL, INFLOW, PUMPS, OUTFLOW, K, PERIOD, RIM, FAILS_AT, FAILURE, TICKS, SPILLS, JUMPS, JACOBIANS, RESOURCE, LABEL, INFLOW_BEFORE };
enum { N = 1, X, DER_X, RATES };

typedef void Logger2(void *, const char *, int, const char *, const char *, ...);
typedef void Logger3(void *, int, const char *, const char *);
typedef struct { Logger2 *logger; void *allocate, *free, *step_finished, *environment; } Callbacks;
typedef struct { int again, terminate, nominals, values, has_time; double time; } EventInfo;

typedef struct {
    char model; /* The first letter of its name. */
    char token[100]; /* Its name and its quirks. */
    int version, mode, failed;
    bool co_simulation, event_mode, early_return, set_since_step, updated, stopping, logs, has_had_event;
    int uncounted; /* The vectors whose length has yet to be asked for. */
    double time, start, stop, earliest, completed, last_inflow, fixed_step;
    double v[20], arrays[5][4];
    const Callbacks *callbacks;
    Logger3 *logger;
    void *environment;
} Fmu;

#define HAS(quirk) (strstr(m->token, quirk) != NULL)

static void say(Fmu *m, int status, const char *text) {
    if (!m->logs) return;
    char filled[300];
    snprintf(filled, sizeof filled, "%s (#1#, at t = %g, %d%%)", text, m->time, 100);
    if (m->version == 3) m->logger(m->environment, status, "", filled);
    else m->callbacks->logger(m->environment, "", status, "", "%s (#r1#, at t = %g, %d%%)", text, m->time, 100);
}

static int fail(Fmu *m, int status, const char *reason) {
    say(m, status, reason);
    if (status > DISCARD) m->failed = status;
    return status;
}

#define REQUIRE(condition) if (!(condition)) return fail(m, ERROR, "forbidden call: " #condition)
#define ONLY_IN(modes) if (m->failed) abort(); REQUIRE(m->mode & (modes))
#define TRY(call) { int status = (call); if (status) return status; }

/* The models */

static size_t state_count(Fmu *m) { return m->model == 'b' ? 2 : m->model == 't' ? 1 : (size_t)m->v[N]; }
static double *states(Fmu *m) { return m->model == 'd' ? m->arrays[X] : &m->v[1]; }
static double *derivatives(Fmu *m) { return m->model == 'd' ? m->arrays[DER_X] : &m->v[1 + state_count(m)]; }
static double next_tick(Fmu *m) { return m->start + (HAS("stale") ? 1 : m->v[TICKS] + !HAS("eager")) * m->v[PERIOD]; }

static void compute(Fmu *m) {
    double *v = m->v;
    if (m->model == 'b') v[DER_H] = v[V], v[DER_V] = -v[G];
    if (m->model == 't') v[OUTFLOW] = v[K] * v[LEVEL], v[DER_LEVEL] = v[PUMPS] * v[INFLOW] - v[OUTFLOW];
    if (m->model == 'd') for (int i = 0; i < 4; i++) m->arrays[DER_X][i] = -m->arrays[RATES][i] * m->arrays[X][i];
}

static int check_health(Fmu *m) {
    return m->model == 't' && m->time >= m->v[FAILS_AT] ? fail(m, (int)m->v[FAILURE], "it leaks") : OK;
}

static EventInfo update(Fmu *m) {
    double *v = m->v;
    EventInfo info = {0};
    if (m->model == 'b' && v[H] <= 0 && v[V] < 0) {
        v[H] = 1e-300, v[V] *= -v[E], v[BOUNCES]++;
        /* The second round reports no change, so the importer must remember that of the first. */
        info.values = info.again = true;
    } else if (m->model == 'b') {
        info.terminate = m->stopping = v[BOUNCES] >= v[LAST];
    } else if (m->model == 't') {
        if (m->has_had_event && m->time >= next_tick(m)) v[TICKS]++, info.nominals = HAS("rescaling");
        if (v[LEVEL] > v[RIM]) v[LEVEL] = 0, v[SPILLS]++, info.values = true;
        if (v[INFLOW] != m->last_inflow) v[JUMPS]++, m->last_inflow = v[INFLOW];
        info.has_time = true, info.time = next_tick(m);
    }
    m->updated = !info.again;
    return info;
}

/* Moves the model exactly, to `end` or to a bounce before it. Returns whether it has bounced. */
static bool flow(Fmu *m, double end) {
    double *v = m->v, h = end - m->time;
    bool bounces = false;
    if (m->model == 'b') {
        double flight = (v[V] + sqrt(v[V] * v[V] + 2 * v[G] * v[H])) / v[G];
        if ((bounces = flight <= h)) h = flight;
        v[H] = bounces ? 0 : v[H] + v[V] * h - v[G] * h * h / 2, v[V] -= v[G] * h;
    }
    if (m->model == 't') v[LEVEL] += (v[PUMPS] * v[INFLOW] / v[K] - v[LEVEL]) * -expm1(-v[K] * h);
    if (m->model == 'd') for (int i = 0; i < 4; i++) m->arrays[X][i] *= exp(-m->arrays[RATES][i] * h);
    m->time = bounces ? m->time + h : end;
    return bounces;
}

/* What the versions share */

static Fmu *instantiate(int version, const char *name, const char *token, const char *resources, bool logging) {
    static const double ball[20] = {[H] = 5, [G] = 10, [E] = 0.8, [LAST] = 10};
    static const double tank[20] = {[LEVEL] = 1, [PUMPS] = 1, [K] = 1, [PERIOD] = 1e9, [RIM] = 1e9, [FAILS_AT] = 1e9, [FAILURE] = ERROR};
    static const double decays[20] = {[N] = 2};
    char path[4096];
    bool is_bare = strstr(token, "bare "), has_name = name[strspn(name, " ")];
    snprintf(path, sizeof path, version == 2 ? "%s/%s" : "%s%s", resources, is_bare ? "." : "number.txt");
    FILE *file = has_name && token[0] && strchr("btd", token[0]) ? fopen(path, "r") : NULL;
    if (!file) return NULL;
    Fmu *m = calloc(1, sizeof *m);
    m->model = token[0], m->version = version, m->mode = INSTANTIATED;
    snprintf(m->token, sizeof m->token, "%s", token);
    m->logs = logging, m->fixed_step = HAS("fixed") ? 0 : -1;
    memcpy(m->v, m->model == 'b' ? ball : m->model == 't' ? tank : decays, sizeof m->v);
    for (int i = 0; i < 4; i++) m->arrays[X][i] = m->arrays[RATES][i] = 1;
    if (!is_bare && fscanf(file, "%lf", &m->v[RESOURCE]) != 1) abort();
    fclose(file);
    return m;
}

static void release(Fmu *m) {
    if (m->failed == FATAL || (!m->failed && m->mode & RUNNING)) abort();
    free(m);
}

/* All its messages are in one category. */
static int set_logging(Fmu *m, bool is_on, size_t count, const char **categories) {
    ONLY_IN(~0);
    REQUIRE(count ? !HAS("no categories") : !categories);
    for (size_t i = 0; i < count; i++) REQUIRE(!strcmp(categories[i], "logStatusError"));
    m->logs = is_on;
    return OK;
}

static int count_vector(Fmu *m, size_t length, size_t *count) {
    ONLY_IN(INSTANTIATED);
    REQUIRE(!m->co_simulation);
    m->uncounted--, *count = length;
    return OK;
}

static int setup(Fmu *m, double start, bool has_stop, double stop) {
    ONLY_IN(INSTANTIATED);
    REQUIRE(m->co_simulation || m->uncounted <= 0);
    m->time = m->start = m->earliest = m->completed = start, m->stop = has_stop ? stop : INFINITY;
    return OK;
}

static int change_mode(Fmu *m, int from, int to) {
    ONLY_IN(from);
    m->mode = to;
    return OK;
}

static int exit_initialization(Fmu *m) {
    TRY(change_mode(m, INITIALIZING, m->co_simulation && !m->event_mode ? STEP : EVENT));
    m->last_inflow = m->v[INFLOW];
    return check_health(m);
}

static int enter_event(Fmu *m) {
    TRY(change_mode(m, CONTINUOUS | STEP, EVENT));
    REQUIRE(!m->stopping && (m->co_simulation ? m->event_mode : m->completed == m->time || HAS("no steps")));
    m->earliest = m->time, m->last_inflow = m->v[INFLOW_BEFORE] = m->v[INFLOW];
    m->has_had_event = true, m->updated = m->set_since_step = false;
    return OK;
}

static int leave_event(Fmu *m, int mode) {
    TRY(change_mode(m, EVENT, mode));
    REQUIRE(m->updated && !m->stopping && m->co_simulation == (mode == STEP));
    if (HAS("reselecting")) m->v[LEVEL] *= 2;
    return OK;
}

static int get(Fmu *m, const unsigned *references, size_t count, double *values, size_t length) {
    ONLY_IN(READABLE | (m->version == 3 ? INSTANTIATED : 0));
    REQUIRE(!(m->mode == STEP && m->set_since_step));
    compute(m);
    size_t written = 0;
    for (size_t i = 0; i < count; i++) {
        bool is_array = m->model == 'd' && references[i] != N;
        size_t size = is_array ? state_count(m) : 1;
        REQUIRE(written + size <= length);
        memcpy(values + written, is_array ? m->arrays[references[i]] : &m->v[references[i]], size * sizeof *values);
        written += size;
    }
    REQUIRE(written == length);
    return OK;
}

static int set(Fmu *m, const unsigned *reference, size_t count, const double *values, size_t length) {
    bool is_input = m->model == 't' && (*reference == INFLOW || *reference == PUMPS);
    bool is_array = m->model == 'd' && *reference != N;
    bool is_structural = m->model == 'd' && (*reference == N || (*reference == RATES && HAS("structural rates")));
    int between_events = *reference == INFLOW ? CONTINUOUS : 0;
    ONLY_IN(is_structural ? CONFIGURING : is_input ? INITIALIZING | EVENT | STEP | between_events : INSTANTIATED);
    REQUIRE(count == 1 && length == (is_array ? state_count(m) : 1));
    REQUIRE(!(m->mode == STEP && m->event_mode && *reference == PUMPS && *values != m->v[PUMPS]));
    memcpy(is_array ? m->arrays[*reference] : &m->v[*reference], values, length * sizeof *values);
    m->set_since_step = m->mode == STEP;
    return OK;
}

static int get_integers(Fmu *m, const unsigned *references, size_t count, int32_t *values) {
    double reals[20];
    TRY(get(m, references, count, reals, count));
    for (size_t i = 0; i < count; i++) values[i] = (int32_t)reals[i];
    return OK;
}

static int set_label(Fmu *m, const char *label) {
    ONLY_IN(INSTANTIATED);
    say(m, WARNING, label);
    return WARNING;
}

static int set_time(Fmu *m, double time) {
    ONLY_IN(CONTINUOUS);
    REQUIRE(time >= m->earliest);
    m->time = time;
    return OK;
}

static int set_states(Fmu *m, const double *x, size_t count) {
    ONLY_IN(CONTINUOUS);
    REQUIRE(count == state_count(m));
    memcpy(states(m), x, count * sizeof *x);
    return OK;
}

static int get_vector(Fmu *m, const double *from, size_t length, double *to, size_t count) {
    ONLY_IN(READABLE);
    REQUIRE(!m->co_simulation && count == length);
    compute(m);
    memcpy(to, from, count * sizeof *to);
    return OK;
}

static int get_derivatives(Fmu *m, double *dx, size_t count) {
    TRY(get_vector(m, derivatives(m), state_count(m), dx, count));
    return check_health(m);
}

/* The ball has as many as its description says, and each is its height. */
static int get_indicators(Fmu *m, double *z, size_t count) {
    REQUIRE(m->model == 'b');
    for (size_t i = 0; i < count; i++) TRY(get_vector(m, &m->v[H], 1, z + i, 1));
    return OK;
}

static int complete_step(Fmu *m, bool *needs_event) {
    ONLY_IN(CONTINUOUS);
    REQUIRE(m->time > m->completed);
    m->earliest = fmax(m->earliest, m->completed), m->completed = m->time;
    *needs_event = m->model == 't' && m->v[LEVEL] > m->v[RIM];
    return OK;
}

static int differentiate(Fmu *m, const unsigned *unknown, const unsigned *known, const double *seed, double *change) {
    ONLY_IN(READABLE);
    REQUIRE(m->model == 't' && *unknown == DER_LEVEL && *known == LEVEL);
    m->v[JACOBIANS]++, *change = (HAS("wrong slopes") ? -0.5 : -1) * m->v[K] * *seed;
    return OK;
}

static int do_step(Fmu *m, double from, double size, bool *needs_event) {
    ONLY_IN(STEP);
    double rounding = 1e-14 * (fabs(from) + size);
    if (m->fixed_step == 0) m->fixed_step = size;
    REQUIRE(!m->stopping && size > rounding && fabs(from - m->time) <= rounding && from + size <= m->stop + rounding);
    REQUIRE(m->fixed_step < 0 || size == m->fixed_step);
    m->set_since_step = *needs_event = false;
    while (!m->stopping && flow(m, from + size)) {
        if ((*needs_event = m->event_mode && m->early_return)) return OK;
        while (update(m).again) {}
    }
    return check_health(m);
}

static int get_nominals(Fmu *m, double *nominals, size_t count) {
    double first = HAS("rescaling") && m->v[TICKS] > 0 ? 1e-15 : 1;
    return get_vector(m, (double[]){first, 1, 1, 1}, state_count(m), nominals, count);
}

#define SHARED(fmi, derivatives_name) \
    void fmi##FreeInstance(Fmu *m) { release(m); } \
    int fmi##ExitInitializationMode(Fmu *m) { return exit_initialization(m); } \
    int fmi##EnterEventMode(Fmu *m) { return enter_event(m); } \
    int fmi##EnterContinuousTimeMode(Fmu *m) { return leave_event(m, CONTINUOUS); } \
    int fmi##Terminate(Fmu *m) { return change_mode(m, RUNNING, TERMINATED); } \
    int fmi##SetTime(Fmu *m, double time) { return set_time(m, time); } \
    int fmi##SetContinuousStates(Fmu *m, const double *x, size_t n) { return set_states(m, x, n); } \
    int fmi##GetContinuousStates(Fmu *m, double *x, size_t n) { return get_vector(m, states(m), state_count(m), x, n); } \
    int fmi##GetNominalsOfContinuousStates(Fmu *m, double *x, size_t n) { return get_nominals(m, x, n); } \
    int fmi##GetEventIndicators(Fmu *m, double *z, size_t n) { return get_indicators(m, z, n); } \
    int fmi##derivatives_name(Fmu *m, double *dx, size_t n) { return get_derivatives(m, dx, n); }

/* FMI 2.0 */

SHARED(fmi2, GetDerivatives)

Fmu *fmi2Instantiate(const char *name, int kind, const char *guid, const char *uri, const Callbacks *callbacks, int visible, int logging) {
    Fmu *m = strncmp(uri, "file:///", 8) ? NULL : instantiate(2, name, guid, uri + 7, logging);
    if (m) m->co_simulation = kind, m->callbacks = callbacks, m->environment = callbacks->environment;
    return m;
}

int fmi2SetDebugLogging(Fmu *m, int is_on, size_t n, const char **categories) { return set_logging(m, is_on, n, categories); }
int fmi2SetupExperiment(Fmu *m, int has_tolerance, double tolerance, double start, int has_stop, double stop) { return setup(m, start, has_stop, stop); }
int fmi2EnterInitializationMode(Fmu *m) { return change_mode(m, INSTANTIATED, INITIALIZING); }
int fmi2GetReal(Fmu *m, const unsigned *r, size_t n, double *v) { return get(m, r, n, v, n); }
int fmi2SetReal(Fmu *m, const unsigned *r, size_t n, const double *v) { return set(m, r, n, v, n); }
int fmi2GetInteger(Fmu *m, const unsigned *r, size_t n, int *v) { return get_integers(m, r, n, v); }
int fmi2SetInteger(Fmu *m, const unsigned *r, size_t n, const int *v) { return set(m, r, n, &(double){*v}, n); }
int fmi2SetString(Fmu *m, const unsigned *r, size_t n, const char **v) { return set_label(m, *v); }
int fmi2GetDirectionalDerivative(Fmu *m, const unsigned *u, size_t nu, const unsigned *k, size_t nk, const double *seed, double *change) { return differentiate(m, u, k, seed, change); }
int fmi2GetBooleanStatus(Fmu *m, int kind, int *value) { ONLY_IN(STEP); REQUIRE(kind == 3); *value = m->stopping; return OK; }
int fmi2GetRealStatus(Fmu *m, int kind, double *value) { ONLY_IN(STEP); REQUIRE(kind == 2); *value = m->time; return OK; }

int fmi2NewDiscreteStates(Fmu *m, EventInfo *info) {
    ONLY_IN(EVENT);
    *info = update(m);
    return OK;
}

int fmi2CompletedIntegratorStep(Fmu *m, int final, int *needs_event, int *terminate) {
    bool needed;
    TRY(complete_step(m, &needed));
    *needs_event = needed, *terminate = false;
    return OK;
}

int fmi2DoStep(Fmu *m, double from, double size, int final) {
    TRY(do_step(m, from, size, &(bool){false}));
    return m->stopping ? DISCARD : OK;
}

/* FMI 3.0 */

SHARED(fmi3, GetContinuousStateDerivatives)

Fmu *fmi3InstantiateModelExchange(const char *name, const char *token, const char *path, bool visible, bool logging, void *environment, Logger3 *logger) {
    Fmu *m = instantiate(3, name, token, path, logging);
    if (m) m->environment = environment, m->logger = logger;
    return m;
}

Fmu *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *path, bool visible, bool logging, bool event_mode,
                                 bool early_return, const unsigned *required, size_t count, void *environment, Logger3 *logger, void *callback) {
    if (event_mode && strstr(token, "no events")) return NULL;
    Fmu *m = fmi3InstantiateModelExchange(name, token, path, visible, logging, environment, logger);
    if (m) m->co_simulation = true, m->event_mode = event_mode, m->early_return = early_return;
    return m;
}

int fmi3SetDebugLogging(Fmu *m, bool is_on, size_t n, const char **categories) { return set_logging(m, is_on, n, categories); }
int fmi3GetNumberOfContinuousStates(Fmu *m, size_t *n) { return count_vector(m, state_count(m), n); }
int fmi3GetNumberOfEventIndicators(Fmu *m, size_t *n) { return count_vector(m, m->model == 'b', n); }
int fmi3EnterConfigurationMode(Fmu *m) { REQUIRE(m->model == 'd'); return change_mode(m, INSTANTIATED, CONFIGURING); }
int fmi3ExitConfigurationMode(Fmu *m) { m->uncounted = 2; return change_mode(m, CONFIGURING, INSTANTIATED); }
int fmi3EnterStepMode(Fmu *m) { return leave_event(m, STEP); }
int fmi3GetFloat64(Fmu *m, const unsigned *r, size_t n, double *v, size_t nv) { return get(m, r, n, v, nv); }
int fmi3SetFloat64(Fmu *m, const unsigned *r, size_t n, const double *v, size_t nv) { return set(m, r, n, v, nv); }
int fmi3GetInt32(Fmu *m, const unsigned *r, size_t n, int32_t *v, size_t nv) { return get_integers(m, r, n, v); }
int fmi3SetInt32(Fmu *m, const unsigned *r, size_t n, const int32_t *v, size_t nv) { return set(m, r, n, &(double){*v}, nv); }
int fmi3SetUInt64(Fmu *m, const unsigned *r, size_t n, const uint64_t *v, size_t nv) { return set(m, r, n, &(double){*v}, nv); }
int fmi3SetString(Fmu *m, const unsigned *r, size_t n, const char **v, size_t nv) { return set_label(m, *v); }
int fmi3GetDirectionalDerivative(Fmu *m, const unsigned *u, size_t nu, const unsigned *k, size_t nk, const double *seed, size_t ns, double *change, size_t nc) { return differentiate(m, u, k, seed, change); }

int fmi3EnterInitializationMode(Fmu *m, bool has_tolerance, double tolerance, double start, bool has_stop, double stop) {
    TRY(setup(m, start, has_stop, stop));
    return change_mode(m, INSTANTIATED, INITIALIZING);
}

int fmi3UpdateDiscreteStates(Fmu *m, bool *again, bool *terminate, bool *nominals, bool *values, bool *has_time, double *time) {
    ONLY_IN(EVENT);
    EventInfo info = update(m);
    *again = info.again, *terminate = info.terminate, *nominals = info.nominals, *values = info.values, *has_time = info.has_time, *time = info.time;
    return OK;
}

int fmi3CompletedIntegratorStep(Fmu *m, bool final, bool *needs_event, bool *terminate) {
    *terminate = false;
    return complete_step(m, needs_event);
}

int fmi3DoStep(Fmu *m, double from, double size, bool final, bool *needs_event, bool *terminate, bool *early, double *reached) {
    TRY(do_step(m, from, size, needs_event));
    *terminate = m->stopping, *early = m->early_return && m->time < from + size, *reached = m->time;
    return OK;
}
