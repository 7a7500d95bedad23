/* Model exchange, for both FMI versions. The host integrates, and the FMU keeps what is discrete.
 *
 * There are no event indicators. The discrete states follow the host's trial states from the last
 * step that it completed, and a continuous state jumps only in an event.
 */

/* A value is nudged by up to this share of its size, which counts as at least FMU_LEAST_SIZE. */
#define FMU_NUDGE 1e-6
#define FMU_LEAST_SIZE 0.1

static bool fmu_exchanges(FmuInstance *fmu, size_t count) {
    if (!fmu->exchange) return fmu_fail(fmu->message, "This instance is for co-simulation.");
    if (count != FMU_CONTINUOUS_COUNT) {
        return fmu_fail(fmu->message, "The FMU has %d continuous states.", FMU_CONTINUOUS_COUNT);
    }
    return fmu_apply_parameters(fmu);
}

static bool fmu_set_time(FmuInstance *fmu, double time) {
    fmu->now.time = time;
    return fmu_exchanges(fmu, FMU_CONTINUOUS_COUNT);
}

static bool fmu_set_states(FmuInstance *fmu, const double values[], size_t count) {
    if (!fmu_exchanges(fmu, count)) return false;
    for (size_t i = 0; i < count; i++) fmu->now.state[fmu_slot(i)] = values[i];
    fmu->is_current = false;
    return true;
}

static bool fmu_get_states(FmuInstance *fmu, double values[], size_t count) {
    if (!fmu_exchanges(fmu, count)) return false;
    for (size_t i = 0; i < count; i++) values[i] = fmu->now.state[fmu_slot(i)];
    return true;
}

static bool fmu_get_rates(FmuInstance *fmu, double values[], size_t count) {
    if (!fmu_exchanges(fmu, count) || !fmu_refresh(fmu)) return false;
    for (size_t i = 0; i < count; i++) values[i] = fmu->rates[fmu_slot(i)];
    return true;
}

static bool fmu_get_nominals(FmuInstance *fmu, double values[], size_t count) {
    if (!fmu_exchanges(fmu, count)) return false;
    for (size_t i = 0; i < count; i++) values[i] = 1;
    return true;
}

/* Take the present point as reached. Tells whether a continuous state jumps, or has to. */
static bool fmu_accept(FmuInstance *fmu, bool in_event, FmuBoolean *jumps) {
    FmuSaved *now = &fmu->now;
    *jumps = false;
    if (!fmu_exchanges(fmu, FMU_CONTINUOUS_COUNT) || !fmu_refresh(fmu)) return false;
    for (int i = 0; i < FMU_CONTINUOUS_COUNT; i++) {
        const int slot = fmu_slot(i);
        if (!is_finite(now->state[slot])) return fmu_fail(fmu->message, FMU_DIVERGED, now->time);
        if (fmu->settled[slot] != now->state[slot]) *jumps = true;
        if (!in_event) fmu->settled[slot] = now->state[slot];
    }
    memcpy(now->state, fmu->settled, sizeof now->accepted);
    memcpy(now->accepted, fmu->settled, sizeof now->accepted);
    fmu->is_current = false;
    return true;
}

/* Where an input or a continuous state is kept; NULL for any other variable. */
static double *fmu_known(FmuInstance *fmu, unsigned reference) {
    if (reference < FMU_FIRST_OUTPUT) return &fmu->now.values[reference];
    return fmu_is_state(reference) ? &fmu->now.state[fmu_variables[reference].slot] : NULL;
}

/* By central differences. At a limit's very edge that is the mean of the two sides' slopes. */
static bool fmu_get_slopes(FmuInstance *fmu, const unsigned unknowns[], size_t count,
                           const unsigned knowns[], size_t known_count, const double seed[],
                           double slopes[]) {
    if (!fmu_exchanges(fmu, FMU_CONTINUOUS_COUNT)) return false;
    double values[FMU_VARIABLE_COUNT], state[FMU_STATE_SIZE];
    memcpy(values, fmu->now.values, sizeof values);
    memcpy(state, fmu->now.state, sizeof state);
    double largest = 0;
    for (size_t k = 0; k < known_count; k++) {
        const double *known = fmu_known(fmu, knowns[k]);
        if (!known) return fmu_fail(fmu->message, "Derivatives are by inputs and states only.");
        largest = larger(largest, fabs(seed[k]) / larger(fabs(*known), FMU_LEAST_SIZE));
    }
    const double nudge = largest > 0 ? FMU_NUDGE / largest : 1;
    bool succeeded = true;
    for (int side = 1; side >= -1 && succeeded; side -= 2) {
        for (size_t k = 0; k < known_count; k++) *fmu_known(fmu, knowns[k]) += side * nudge * seed[k];
        fmu->is_current = false;
        for (size_t i = 0; i < count && succeeded; i++) {
            double value = 0;
            succeeded = fmu_get_reals(fmu, &unknowns[i], 1, &value);
            slopes[i] = side > 0 ? value : (slopes[i] - value) / (2 * nudge);
        }
        memcpy(fmu->now.values, values, sizeof values);
        memcpy(fmu->now.state, state, sizeof state);
    }
    fmu->is_current = false;
    return succeeded;
}
