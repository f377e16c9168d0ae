// SPDX-License-Identifier: GPL-2.0
/* attach-all OBJECT DIR: loads an object's tracing programs, attaches them and pins the links. */
#include <bpf/libbpf.h>
#include <err.h>
#include <limits.h>

int main(int argc, char **argv)
{
	struct bpf_object *object = argc == 3 ? bpf_object__open(argv[1]) : NULL;
	struct bpf_program *program;
	char pin[PATH_MAX];

	if (!object || bpf_object__load(object))
		errx(1, "usage: attach-all OBJECT DIR, with an object that loads");
	bpf_object__for_each_program(program, object) {
		struct bpf_link *link = bpf_program__attach(program);

		snprintf(pin, sizeof(pin), "%s/%s", argv[2], bpf_program__name(program));
		if (!link || bpf_link__pin(link, pin))
			err(1, "%s", pin);
	}
	return 0;
}
