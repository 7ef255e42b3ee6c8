/* Disjoint sets as a forest: `parent` has each item's parent, and a root is its own. */
#ifndef MX_BASE_FOREST_H
#define MX_BASE_FOREST_H

#include <stdint.h>

/* The root above `item`. Halves the path to it on the way. */
static inline int32_t mx_find_root(int32_t *parent, int32_t item) {
    while (parent[item] != item) {
        parent[item] = parent[parent[item]];
        item = parent[item];
    }
    return item;
}

#endif
