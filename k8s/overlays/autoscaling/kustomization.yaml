# Scales the workers on the length of the queues. Needs KEDA, in the namespace `keda`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: pipesmith
resources:
  - ../../base
  - scaler.yaml
patches:
  # The scaler owns the number from now on.
  - target: {kind: Deployment, name: worker}
    patch: '[{"op": "remove", "path": "/spec/replicas"}]'
