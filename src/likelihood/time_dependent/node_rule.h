/* The six-point Gauss-Legendre rule on [0, 1], and what else follows from the polynomial through a function's values
 * at its nodes. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_NODE_RULE_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_NODE_RULE_H

enum { HZ_NODES = 6, HZ_NODE_PAIRS = HZ_NODES / 2 };

/* The radius in half-widths, and the change allowed within it, of equation (6). */
enum { HZ_CAUCHY_RADIUS = 6, HZ_ALLOWED_VARIATION = 7 };

/* Each row holds one factor for each node's value. */
typedef struct hz_node_rule {
    double nodes[HZ_NODES], weights[HZ_NODES];
    /* The integral from 0 to node i, from the sums and from the differences of values at opposite nodes. */
    double before_even[HZ_NODE_PAIRS][HZ_NODE_PAIRS], before_odd[HZ_NODE_PAIRS][HZ_NODE_PAIRS];
    double after[HZ_NODES][HZ_NODES];         /* the integral from node i to 1 */
    double variation[HZ_NODES - 1][HZ_NODES]; /* term i + 1 of the sum in equation (6), with its sign */
    double linear_variation; /* that sum for a straight line that rises by 1 from the first node to the last */
} hz_node_rule;

void hz_node_rule_init(hz_node_rule *rule);

#endif
