/* A cascade of delta-form sections, from volts on the patch to amperes drawn from it.
 *
 * With d = z - 1, a section is (b0 + b1/d + b2/d^2) / (1 + a1/d + a2/d^2). These coefficients keep their
 * precision in float at high rates, where those of a direct-form biquad crowd against 1 and 2.
 */
#ifndef DVA_FILTER_H
#define DVA_FILTER_H

#define DVA_MAX_SECTIONS 8u

typedef struct {
    unsigned count;
    struct dva_section {
        float b0, b1, b2, a1, a2;
    } sections[DVA_MAX_SECTIONS];
} dva_filter_t;

/* All zero is a filter at rest. */
typedef struct {
    float s1[DVA_MAX_SECTIONS], s2[DVA_MAX_SECTIONS];
} dva_filter_state_t;

/* The order of operations is part of the protocol. */
static inline float dva_filter_step(const dva_filter_t *filter, dva_filter_state_t *state, float x)
{
    for (unsigned i = 0; i < filter->count; i++) {
        const struct dva_section *c = &filter->sections[i];
        const float y = c->b0 * x + state->s1[i];
        state->s1[i] += (c->b1 * x - c->a1 * y) + state->s2[i];
        state->s2[i] += c->b2 * x - c->a2 * y;
        x = y;
    }
    return x;
}

#endif
