# The CRDs and the operator, for `kubectl apply -k`. An overlay can change `images` and `namespace`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - crds/redisbackups.shoal.dev.yaml
  - crds/redisclusters.shoal.dev.yaml
  - deploy/operator.yaml
configurations:
  - deploy/image-fields.yaml
