/* SPDX-License-Identifier: GPL-2.0 */
/* The BPF objects, embedded so that rtor is one file. Each is a struct image: see object.h. */
.macro image name
	.balign 8
	.global image_\name
image_\name:
	.quad 2f - 1f
1:	.incbin "\name\().bpf.o"
2:
.endm

	.section .rodata
	.balign 8
	.global images_start, images_end
images_start:
image cubic
image reno
image bbr
image bbr_short
image enrol
image trace
image defaults

images_end:

	.section .note.GNU-stack, "", %progbits
