/* SPDX-License-Identifier: GPL-2.0 */
/* The BPF objects, embedded so that rtor is one file. Each is a struct image: see images.h. */
.macro image name
0:	.ascii "\name"
	.org 0b + 32
	.quad 2f - 1f
1:	.incbin "\name\().bpf.o"
2:	.balign 8
.endm

	.section .rodata
	.balign 8
	.global images_start, images_end
images_start:
.irp name, IMAGES
image \name
.endr
images_end:

	.section .note.GNU-stack, "", %progbits
