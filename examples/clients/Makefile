# Fetches each example's dependencies and builds it. Those for Node come with the repository's own.
all: go/go-redis java/target/built python/packages/built

go/go-redis: go/main.go go/go.mod go/go.sum
	CGO_ENABLED=0 go build -C go -buildvcs=false -o go-redis

java/target/built: java/pom.xml $(wildcard java/src/main/java/*.java)
	rm -rf java/target
	mvn --batch-mode --quiet --file java/pom.xml compile dependency:copy-dependencies
	touch $@

python/packages/built: python/requirements.txt
	rm -rf python/packages
	python3 -m pip install --quiet --target python/packages --requirement $<
	touch $@

.PHONY: all
