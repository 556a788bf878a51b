# Every target installs what it needs. Node 24 comes from npm, so Node 20 and make are enough.
SHELL := bash
export PATH := $(CURDIR)/node_modules/.bin:$(PATH)

INSTALLED := node_modules/.package-lock.json

.PHONY: help test lint format build server bench e2e redis

help:
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

test: lint redis ## Lint, types, and the unit, simulation and interop tests
	vitest run

lint: $(INSTALLED) ## Formatting, lint and types
	oxfmt --check
	oxlint --type-aware
	tsc

format: $(INSTALLED) ## Formats the code
	oxfmt

build: $(INSTALLED) ## The four programs, in dist/bin
	node scripts/build.ts

server: $(INSTALLED)
	node scripts/build-server.ts

bench: server redis ## Benchmarks beside Redis; ONLY=WORD picks some
	node test/bench/main.ts $(ONLY)

e2e: $(INSTALLED) redis ## Tests on real Kubernetes; ONLY=WORD picks some
	vitest run --dir test/e2e --passWithNoTests

redis:
	@scripts/require redis-server=redis-server redis-sentinel=redis-sentinel redis-cli=redis-tools \
	  openssl=openssl

$(INSTALLED): package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
