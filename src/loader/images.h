/* SPDX-License-Identifier: GPL-2.0 */
/* The BPF objects that are embedded in the binary. */
#ifndef RTOR_LOADER_IMAGES_H
#define RTOR_LOADER_IMAGES_H

#include <linux/types.h>

#define IMAGE_NAME_SIZE 32

struct image {
	char name[IMAGE_NAME_SIZE];
	__u64 size;
	char bytes[]; /* padded to a multiple of 8 */
};

/* By its name in the Makefile's IMAGES; or NULL. */
const struct image *image_find(const char *name);

/* Tells the programs of this binary from those of another. */
__u64 images_fingerprint(void);

#endif
