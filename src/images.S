/* SPDX-License-Identifier: GPL-2.0 */
/* The BPF objects, embedded so that rtor is one file. Each is a struct image: see object.h. */
.macro image name
	.section .rodata
	.balign 8
	.global image_\name
image_\name:
	.quad 2f - 1f
1:	.incbin "\name\().bpf.o"
2:
.endm

image cubic
image reno
image bbr
image bbr_short

	.section .note.GNU-stack, "", %progbits
