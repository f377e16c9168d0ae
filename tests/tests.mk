# SPDX-License-Identifier: GPL-2.0
# The demo, the tests and lint. The product builds without this file.

SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all

objects_in = $(patsubst %.c,$(BUILD)/%.o,$(wildcard $(1)/*.c))
SCTP_LAB   := $(BUILD)/tests/lab/assoc.o $(BUILD)/tests/lab/small.o
LAB        := $(filter-out $(SCTP_LAB),$(call objects_in,tests/lab))
TOOLS      := $(patsubst tests/tools/%.c,$(BUILD)/tests/bin/%,$(wildcard tests/tools/*.c))
TEST_BPF   := $(wildcard tests/bpf/*.bpf.c)
C_FILES     = $(wildcard bpf/*/*.[ch] include/*/*.h src/*.c src/*/*.[ch] tests/*/*.[ch] examples/*.c kmod/*.[ch])
SHELL_FILES = .ci/run $(shell grep -rlE '^\#!.*sh$$|^\# shellcheck shell' scripts tests dist debian kmod)

.PHONY: test test-rest test-all test-kernels test-programs soak soak-sctp soak-differential bench lint format
.PHONY: bench-programs bench-servers
.SECONDARY:

link = @mkdir -p $(@D)$(newline)$(call say,LD) $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^
define newline


endef

# cmocka hands every test a state, wanted or not, and scenes set only the fields they care about.
TEST_FLAGS := -Itests -Wno-unused-parameter -Wno-missing-field-initializers
$(BUILD)/tests/%.o: HOST_FLAGS += $(TEST_FLAGS)
$(BUILD)/tests/unit/%.o: HOST_FLAGS += $(SANITIZE)

$(BUILD)/tests/bin/unit: $(call objects_in,tests/unit) $(BUILD)/tests/bench/quantile.o $(BUILD)/src/report/comparison.o
	$(link) $(SANITIZE) -lcmocka -lm

$(BUILD)/tests/bin/wire: $(call objects_in,tests/wire) $(LAB)
	$(link) -lcmocka -lbpf -lmnl -ljson-c -lm

$(BUILD)/tests/bin/sctp: $(call objects_in,tests/sctp) $(addprefix $(BUILD)/tests/wire/,wire.o runner.o) $(LAB) $(SCTP_LAB)
	$(link) -lcmocka -lbpf -lmnl -ljson-c -lsctp -lm

$(BUILD)/tests/bin/differential: $(call objects_in,tests/differential) $(BUILD)/tests/wire/wire.o $(LAB) $(SCTP_LAB)
	$(link) -lcmocka -lbpf -lmnl -ljson-c -lsctp -lm

$(BUILD)/tests/bin/crowds: $(call objects_in,tests/crowd) $(BUILD)/tests/wire/wire.o $(LAB) $(SCTP_LAB)
	$(link) -lcmocka -lbpf -lmnl -ljson-c -lsctp -lm

$(BUILD)/tests/bin/bench: $(call objects_in,tests/bench) $(LAB) $(SCTP_LAB)
	$(link) -lbpf -lmnl -lsctp -lm

$(BUILD)/tests/bin/sctp-%: $(BUILD)/tests/tools/sctp-%.o $(LAB) $(SCTP_LAB)
	$(link) -lmnl -lsctp -lm

$(BUILD)/tests/bin/relay-enet: $(BUILD)/tests/relays/enet.o
	$(link) -lenet

# With Debian's packages of the libraries, and nothing from the network.
go_build = $(call say,GO) GO111MODULE=off GOPATH=/usr/share/gocode GOCACHE=$(abspath $(BUILD))/go CGO_ENABLED=0 \
	go build -o $@ $^

$(BUILD)/tests/bin/relay-kcp $(BUILD)/tests/bin/relay-quic: $(BUILD)/tests/bin/relay-%: tests/relays/%.go tests/relays/relay.go
	$(go_build)

$(BUILD)/tests/bin/http3: tests/programs/http3.go
	$(go_build)

bench-servers:
	@scripts/unpack nginx openssh-server postgresql-15 postgresql-client-15

# In a guest, since making a database starts its server.
$(BUILD)/programs/files.tar: tests/programs/prepare | bench-servers
	@mkdir -p $(@D)
	$(call say,VM) scripts/vm --real-clock --writable $(@D) $< $@

bench-programs: all $(addprefix $(BUILD)/tests/bin/,bench relay-enet relay-kcp relay-quic http3) $(BUILD)/programs/files.tar

$(BUILD)/tests/bin/attach-all: $(BUILD)/tests/tools/attach-all.o
	$(link) -lbpf

$(BUILD)/tests/bin/%: $(BUILD)/tests/tools/%.o $(LAB)
	$(link) -lmnl -lm

$(BUILD)/examples/%: $(BUILD)/examples/%.o
	$(link)

$(BUILD)/tests/bin/%.so: tests/cli/%.c
	$(link) $(HOST_FLAGS) -shared -fPIC

# The same programs under a later version, for `rtor reload` to move to.
$(BUILD)/tests/bin/rtor-next: private VERSION := 99.0.0
$(BUILD)/tests/bin/rtor-next: src/base/util.c $(filter-out %/util.o,$(OBJECTS)) | all
	$(link) $(HOST_FLAGS) $$($(PKG_CONFIG) --libs $(LIBRARIES)) -lm

test-programs: $(TEST_BPF:%.c=$(BUILD)/%.o) $(BUILD)/tests/bin/rtor-next $(BUILD)/tests/bin/bench
test-programs: all $(TOOLS) $(BUILD)/tests/bin/unit $(BUILD)/tests/bin/wire $(BUILD)/examples/select
test-programs: $(BUILD)/tests/bin/sctp $(BUILD)/tests/bin/differential $(BUILD)/tests/bin/crowds
test-programs: $(BUILD)/tests/bin/uname.so $(BUILD)/tests/bin/fault.so

demo:
	@scripts/deps build lab
	@$(MAKE) -s $(JOBS) all $(BUILD)/tests/bin/demo && scripts/demo; $(give_back)

test: PART := quick
test-rest: PART := rest
test-all: PART := all
test test-rest test-all:
	@scripts/deps build lab vm test kmod $(if $(filter-out quick,$(PART)),deb install image containers)
	@echo Building
	@$(MAKE) -s $(JOBS) WERROR=1 test-programs && tests/run $(PART) $(SUITES); $(give_back)

test-kernels:
	@$(MAKE) -s test-all SUITES="unstable 6.12-arm64 6.1-arm64"

# KASAN takes the place of slub_debug, and is so slow that the full soak would run out of time.
SOAK_GUEST = $(if $(PARALLEL),--parallel,--two-cpus) --timeout 14400 \
	     $(if $(filter kasan,$(KERNEL)),,--append slub_debug=FZP)
SOAK_SIZE  = $(if $(filter kasan,$(KERNEL)),1000 20,10000 200)

soak:
	@scripts/deps build lab vm test kmod
	@$(MAKE) -s $(JOBS) WERROR=1 test-programs && $(if $(KERNEL),scripts/vm-kmod $(KERNEL) && \
		scripts/vm --kernel $(KERNEL) $(SOAK_GUEST) \
		$(if $(filter kfunc,$(ENGINE)),scripts/with-kmod)) \
		scripts/sandbox tests/soak $(SOAK_SIZE); $(give_back)

soak-sctp:
	@scripts/deps build lab vm test kmod
	@$(MAKE) -s $(JOBS) WERROR=1 test-programs && scripts/vm-kmod $(or $(KERNEL),6.12) && \
		scripts/vm --kernel $(or $(KERNEL),6.12) $(SOAK_GUEST) tests/sctp/soak 20; $(give_back)

soak-differential:
	@scripts/deps build lab vm test kmod
	@$(MAKE) -s $(JOBS) WERROR=1 test-programs && \
		SEEDS=$(or $(SEEDS),300) tests/run all differential-bpf differential-kfunc differential-sctp; $(give_back)

bench:
	@scripts/deps build lab vm kmod bench
	@$(MAKE) -s $(JOBS) bench-programs && tests/bench/run; $(give_back)

lint: WERROR := 1
lint:
	clang-format --dry-run -Werror $(C_FILES)
	shellcheck -x $(SHELL_FILES)
	scripts/check-layers
	! gofmt -d tests/relays tests/programs | grep .
	printf '%s\n' $(filter-out %.h %.bpf.c kmod/%,$(C_FILES)) | \
		xargs -P$(shell nproc) -I{} clang-tidy --quiet {} -- $(HOST_FLAGS) $(TEST_FLAGS)
	printf '%s\n' $(BPF_SOURCES) $(TEST_BPF) | \
		xargs -P$(shell nproc) -I{} clang-tidy --quiet {} -- $(BPF_FLAGS) -DINTERFACE=701

format:
	clang-format -i $(C_FILES)
