# Makes Kustomize's `images` change the default image of new clusters along with the operator's.
images:
  - kind: Deployment
    path: spec/template/spec/containers[]/env[]/value
