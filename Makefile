# SPDX-License-Identifier: GPL-2.0
#
#   make             build/rtor
#   sudo make demo   losses with cubic and with rtor, on the wire; with GUEST=1, under QEMU
#   sudo make test   lint, and tests of every part, within five minutes
#   sudo make test-all    every test; test-rest runs only those that `test` leaves out
#   sudo make deps   install the Debian packages that `make` needs
#   make kmod        build/kmod/RELEASE/rtor.ko, against the kernel headers in KDIR
#   make install     honours PREFIX and DESTDIR; `make uninstall` undoes it
#   make deb         build/deb/rtor_*.deb, and rtor-dkms_*.deb for the module
#   sudo make bench  every contender in every cell, in guests; see docs/performance.md
#   sudo make soak   10,000 connections through 200 loads; in a guest with KERNEL=6.12 [ENGINE=kfunc]
#   sudo make soak-sctp   aborts, shutdowns, failing paths and unloads under SCTP traffic, in a guest
#                    Both take KERNEL=kasan, and PARALLEL=1 to run a guest's two CPUs at once
#   sudo make soak-differential   300 made-up applications (or SEEDS) beside stock, in guests
#   make lint | format | clean

VERSION := 0.2.0
BUILD   := build

CLANG      ?= clang
LLVM_STRIP ?= llvm-strip
PKG_CONFIG ?= pkg-config
CFLAGS     ?= -O2 -g
KDIR       ?= /lib/modules/$(shell uname -r)/build

# A later compiler's new warning must not stop a user's build, so only the tests set WERROR.
WARNINGS    = -Wall -Wextra $(if $(WERROR),-Werror)
MULTIARCH  := $(shell $(CC) -print-multiarch; echo "$$(uname -m)-linux-gnu")
LIBRARIES  := libbpf json-c inih libmnl mount
HOST_FLAGS  = -std=gnu11 $(WARNINGS) -D_GNU_SOURCE -DRTOR_VERSION='"$(VERSION)"' -Iinclude -Isrc -Ibpf
# The BPF_PROG macro declares a context that most hooks do not use.
BPF_FLAGS   = -target bpf -mcpu=v3 -std=gnu11 -O2 -g $(WARNINGS) -Wno-unused-parameter -Iinclude -Ibpf \
	      $(MULTIARCH:%=-idirafter /usr/include/%) -fdebug-compilation-dir=.
JOBS        = -j$(shell nproc) --no-print-directory

# The algorithms are built for each shape of the kernel's interface that makes a difference to them;
# see bpf/kernel/base.h.
ALGOS       := plain_601 plain_701 thin_601 thin_610 thin_701 thin_704
BPF_SOURCES := $(wildcard bpf/*/*.bpf.c)
IMAGES      := $(ALGOS:%=cc/%) $(patsubst bpf/%.bpf.c,%,$(filter-out bpf/cc/%,$(BPF_SOURCES)))
BPF_OBJECTS := $(IMAGES:%=$(BUILD)/bpf/%.bpf.o)
OBJECTS     := $(patsubst %.c,$(BUILD)/%.o,$(wildcard src/*.c src/*/*.c)) $(BUILD)/src/loader/embed.o

ifeq ($(V)$(findstring s,$(firstword -$(MAKEFLAGS))),)
say = @printf '  %-4s %s\n' $(1) $@;
endif

# What `sudo make` builds must not be in the way of the next plain `make`.
give_back = status=$$?; [ -z "$$SUDO_UID" ] || chown -R "$$SUDO_UID:$$SUDO_GID" $(BUILD); exit $$status

.PHONY: all kmod deps have-tools demo clean
.DELETE_ON_ERROR:

all: $(BUILD)/rtor
	@$(give_back)

$(BUILD)/rtor: $(OBJECTS)
	$(call say,LD) $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $$($(PKG_CONFIG) --libs $(LIBRARIES)) -lm

$(BUILD)/%.o: %.c Makefile | have-tools
	@mkdir -p $(@D)
	$(call say,CC) $(CC) $(HOST_FLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/src/loader/embed.o: src/loader/embed.S $(BPF_OBJECTS)
	@mkdir -p $(@D)
	$(call say,AS) $(CC) $(CFLAGS) -DIMAGES='$(IMAGES)' -Wa,-I$(BUILD)/bpf -c -o $@ $<

variant_flags = $(addprefix -DINTERFACE=,$(word 2,$(subst _, ,$(*F))))

# DWARF goes; BTF stays.
.SECONDEXPANSION:
$(BUILD)/%.bpf.o: $$(*D)/$$(firstword $$(subst _, ,$$(*F))).bpf.c Makefile | have-tools
	@mkdir -p $(@D)
	$(call say,BPF) $(CLANG) $(BPF_FLAGS) $(variant_flags) -MMD -MP -c -o $@ $< && $(LLVM_STRIP) -g $@

kmod:
	@[ "$$(id -u)" != 0 ] || scripts/deps kmod
	@kmod/build "$(KDIR)" $(BUILD)/kmod; $(give_back)

have-tools:
	@{ command -v $(CLANG) && command -v $(LLVM_STRIP) && $(PKG_CONFIG) $(LIBRARIES); } \
		>/dev/null 2>&1 || { echo "Building needs clang, llvm, pkg-config and the headers" \
		"of $(LIBRARIES); on Debian, run \`sudo make deps\`." >&2; exit 1; }

deps:
	@scripts/deps build

clean:
	rm -rf $(BUILD)

include dist/install.mk
-include tests/tests.mk
-include $(shell find $(BUILD)/bpf $(BUILD)/src $(BUILD)/tests -name '*.d' 2>/dev/null)
