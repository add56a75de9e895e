apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: pipesmith
resources:
  - namespace.yaml
  - api.yaml
  - worker.yaml
  - redis.yaml
  - ingress.yaml
  - network-policy.yaml
configMapGenerator:
  - name: pipesmith
    literals:
      - PIPESMITH_REDIS_URL=redis://redis:6379/0
      - PIPESMITH_TRUSTED_PROXIES=1
      - PIPESMITH_WORKERS=1
      - PIPESMITH_JOB_MEMORY_MB=4096
images:
  # Build the Dockerfile, push it, and name it here.
  - name: pipesmith
    newName: registry.example.org/pipesmith
    newTag: 0.1.0
