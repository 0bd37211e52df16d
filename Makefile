# Cargo builds the library; this file demonstrates, installs and packages it.
# Installing needs an ELF system with GNU binutils. After `make`, `sudo make install` does not run cargo.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
INCLUDEDIR ?= $(PREFIX)/include
LIBDIR ?= $(PREFIX)/lib
DATADIR ?= $(PREFIX)/share
ZSHDIR ?= zsh/site-functions
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
OBJCOPY ?= objcopy

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := libmpmi.so.$(firstword $(subst ., ,$(VERSION)))
SHARED := libmpmi.so.$(VERSION)
# What Rust's standard library needs from the system.
SYSTEM_LIBS := -lpthread -ldl -lm
RELEASE := $(CARGO_TARGET_DIR)/release
DEMO := $(CARGO_TARGET_DIR)/demo
DIST := $(CARGO_TARGET_DIR)/dist
SOURCES := Cargo.toml Cargo.lock $(shell find src -name '*.rs')
HEADERS := mpmi.h mpmi.hpp
GENERATED := pkgconfig/mpmi.pc cmake/mpmi/mpmiConfig.cmake cmake/mpmi/mpmiConfigVersion.cmake
# The manual page and the completions: each file that the command generates, and its place under DATADIR.
HELP := mpmi.1:man/man1/mpmi.1 mpmi.bash:bash-completion/completions/mpmi _mpmi:$(ZSHDIR)/_mpmi \
    mpmi.fish:fish/vendor_completions.d/mpmi.fish
# A relative LIBDIR, such as lib64, lies under PREFIX.
libdir := $(if $(filter /%,$(firstword $(LIBDIR))),,$(PREFIX)/)$(LIBDIR)

.PHONY: all demo bench peers install uninstall deb clean library-is-missing
.DELETE_ON_ERROR:

all: $(DIST)/$(SHARED) $(DIST)/libmpmi.a $(DIST)/mpmi.1

# An optimised library would take five times as long to compile.
demo:
	$(CARGO) build --profile demo --lib --no-default-features --locked --target-dir $(CARGO_TARGET_DIR)
	$(CC) -Wall -Wextra $(CFLAGS) -Iinclude -o $(DEMO)/quickstart c_examples/quickstart.c $(DEMO)/libmpmi.a $(SYSTEM_LIBS)
	$(DEMO)/quickstart

bench:
	$(CARGO) bench

# The comparison with scipy, particle filters and CmdStan, in a Python environment of its own.
peers: $(DIST)/built
	python3 -m venv $(CARGO_TARGET_DIR)/peers
	$(CARGO_TARGET_DIR)/peers/bin/pip install --quiet numpy 'scipy>=1.16'
	$(CARGO_TARGET_DIR)/peers/bin/python benches/peers.py $(RELEASE)/mpmi
	$(CARGO_TARGET_DIR)/peers/bin/python benches/stan.py $(RELEASE)/mpmi

$(DIST)/built: $(SOURCES) $(if $(wildcard $(RELEASE)/libmpmi.a),,library-is-missing)
	$(CARGO) build --release --locked --target-dir $(CARGO_TARGET_DIR)
	mkdir -p $(DIST) && touch $@

# Both libraries come from one object in which only the mpmi_ functions are global. So even the static one cannot
# clash with its host, or with another library written in Rust.
$(DIST)/mpmi.o: $(DIST)/built
	@$(LD) -r --gc-sections --force-group-allocation --strip-debug -o $@ \
	    $$(sed -n 's/^[^/].* \(mpmi_[a-z_]*\)(.*/-u \1/p' packaging/abi.txt) $(RELEASE)/libmpmi.a
	$(OBJCOPY) --wildcard --keep-global-symbol='mpmi_*' --remove-section='.llvm*' --strip-unneeded $@

$(DIST)/libmpmi.a: $(DIST)/mpmi.o
	$(AR) rcsD $@ $<

$(DIST)/$(SHARED): $(DIST)/mpmi.o
	$(CC) -shared -Wl,-soname,$(SONAME),-z,defs,-z,relro,-z,now,-z,noexecstack,--gc-sections $(LDFLAGS) \
	    -o $@ $< $(SYSTEM_LIBS)

$(DIST)/mpmi.1: $(DIST)/built
	$(RELEASE)/mpmi generate $(DIST)

install: all
	install -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(INCLUDEDIR)"
	install -d $(patsubst %,"$(DESTDIR)$(libdir)/%",$(sort $(dir $(GENERATED))))
	install -m 755 $(RELEASE)/mpmi "$(DESTDIR)$(BINDIR)"
	install -m 644 $(HEADERS:%=include/%) "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(DIST)/$(SHARED) $(DIST)/libmpmi.a "$(DESTDIR)$(libdir)"
	ln -sf $(SHARED) "$(DESTDIR)$(libdir)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(libdir)/libmpmi.so"
	for pair in $(HELP); do install -D -m 644 $(DIST)/$${pair%:*} "$(DESTDIR)$(DATADIR)/$${pair#*:}" || exit; done
	umask 022 && for file in $(GENERATED); do \
	    sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(libdir)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|@VERSION@|$(VERSION)|' \
	        -e 's|@SONAME@|$(SONAME)|; s|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|' \
	        packaging/$${file##*/}.in > "$(DESTDIR)$(libdir)/$$file" || exit; \
	done

uninstall:
	rm -f "$(DESTDIR)$(BINDIR)/mpmi" $(HEADERS:%="$(DESTDIR)$(INCLUDEDIR)/%")
	rm -f $(patsubst %,"$(DESTDIR)$(libdir)/%",$(SHARED) $(SONAME) libmpmi.so libmpmi.a $(GENERATED))
	for pair in $(HELP); do rm -f "$(DESTDIR)$(DATADIR)/$${pair#*:}" || exit; done
	[ ! -d "$(DESTDIR)$(libdir)/cmake/mpmi" ] || rmdir "$(DESTDIR)$(libdir)/cmake/mpmi"

deb: all
	rm -rf $(DIST)/deb
	$(MAKE) install DESTDIR=$(abspath $(DIST))/deb/all PREFIX=/usr ZSHDIR=zsh/vendor-completions \
	    LIBDIR=lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	packaging/make-debs $(VERSION) $(DIST)/deb

clean:
	$(CARGO) clean --target-dir $(CARGO_TARGET_DIR)
