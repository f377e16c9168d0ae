# SPDX-License-Identifier: GPL-2.0
# make install, uninstall, deb and image.

PREFIX     ?= /usr/local
SBINDIR    ?= $(PREFIX)/sbin
DATADIR    ?= $(PREFIX)/share
INCLUDEDIR ?= $(PREFIX)/include
UNITDIR    ?= $(PREFIX)/lib/systemd/system
NETWORKDIR ?= $(PREFIX)/lib/systemd/network

HEADERS := $(wildcard include/rtor/*.h)

# rtor reads /etc/rtor.conf whatever the prefix.
installed_binary     = "$(DESTDIR)$(SBINDIR)/rtor"
installed_manual     = "$(DESTDIR)$(DATADIR)/man/man8/rtor.8"
installed_completion = "$(DESTDIR)$(DATADIR)/bash-completion/completions/rtor"
installed_unit       = "$(DESTDIR)$(UNITDIR)/rtor.service"
installed_watch_unit = "$(DESTDIR)$(UNITDIR)/rtor-watch.service"
installed_network    = "$(DESTDIR)$(NETWORKDIR)/00-rtor.network"
installed_monitoring = "$(DESTDIR)$(DATADIR)/rtor"
installed_config     = "$(DESTDIR)/etc/rtor.conf"

.PHONY: install uninstall deb image

install: all
	install -Dm755 $(BUILD)/rtor $(installed_binary)
	install -Dm644 dist/rtor.8 $(installed_manual)
	install -Dm644 dist/completion.bash $(installed_completion)
	sed 's|@SBINDIR@|$(SBINDIR)|' dist/rtor.service.in | install -Dm644 /dev/stdin $(installed_unit)
	sed 's|@SBINDIR@|$(SBINDIR)|' dist/rtor-watch.service.in | install -Dm644 /dev/stdin $(installed_watch_unit)
	install -Dm644 dist/rtor.network $(installed_network)
	install -Dm644 -t "$(DESTDIR)$(INCLUDEDIR)/rtor" $(HEADERS)
	install -Dm644 -t $(installed_monitoring) dist/monitoring/*
	[ -e $(installed_config) ] || install -Dm644 dist/rtor.conf $(installed_config) || \
		echo "Carrying on without /etc/rtor.conf, which is optional."

# A configuration file that was edited stays. A loaded rtor would have nothing left to unload it.
uninstall:
	[ -n "$(DESTDIR)" ] || [ "$$(id -u)" != 0 ] || [ ! -x $(installed_binary) ] || $(installed_binary) unload --all || \
		$(installed_binary) unload || echo "If rtor is still loaded, build/rtor can unload it."
	rm -f $(installed_binary) $(installed_manual) $(installed_completion) $(installed_unit) $(installed_watch_unit)
	rm -f $(installed_network)
	rm -f $(HEADERS:include/%="$(DESTDIR)$(INCLUDEDIR)/%")
	rm -f $(patsubst dist/monitoring/%,$(installed_monitoring)/%,$(wildcard dist/monitoring/*))
	rmdir $(installed_monitoring) "$(DESTDIR)$(INCLUDEDIR)/rtor" 2>/dev/null || true
	! cmp -s dist/rtor.conf $(installed_config) || rm $(installed_config)

# From a copy, since dpkg-buildpackage writes into the tree and next to it.
deb:
	@scripts/deps build deb
	rm -rf $(BUILD)/deb
	mkdir -p $(BUILD)/deb/source
	cp -r Makefile README.md CHANGELOG.md bpf debian dist docs examples include kmod src $(BUILD)/deb/source
	(cd $(BUILD)/deb/source && MAKEFLAGS= dpkg-buildpackage --build=binary --no-sign) && \
		rm -r $(BUILD)/deb/source; $(give_back)

image:
	@scripts/deps build image
	@$(MAKE) -s $(JOBS) all && scripts/image $(BUILD)/rtor $(BUILD)/rtor-image.tar; $(give_back)
