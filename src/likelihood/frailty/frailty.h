/* An engine around any other, which integrates each subject's likelihood over a normal frailty (model/frailty.h):
 *     L = the integral of exp(l(z)) phi(z) dz,
 * with l(z) the inner engine's log-likelihood when sd z is added to the offsets of the frailty's transitions. See
 * docs/methods/random-effects.md#frailty. Its evaluations need their `block`. */
#ifndef HZ_LIKELIHOOD_FRAILTY_FRAILTY_H
#define HZ_LIKELIHOOD_FRAILTY_FRAILTY_H

#include "likelihood/engine.h"

/* Creates an engine of `*type`. If the model has a frailty it is put inside this one, whose type `*type` becomes. */
hz_status hz_engine_create(const hz_engine_type **type, const hz_layout *layout, hz_isa isa, void **engine,
                           hz_error *error);

#endif
