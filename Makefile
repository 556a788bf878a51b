# Node 24 comes from npm, so the machine needs only Node 20 and make.
export PATH := $(CURDIR)/node_modules/.bin:$(PATH)

INSTALLED := node_modules/.package-lock.json

.PHONY: test lint format

test: lint
	vitest run

lint: $(INSTALLED)
	oxfmt --check
	oxlint --type-aware
	tsc

format: $(INSTALLED)
	oxfmt

$(INSTALLED): package-lock.json
	npm ci --ignore-scripts
