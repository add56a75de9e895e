apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker
spec:
  scaleTargetRef: {name: worker}
  # Never none: it is the workers that recover lost jobs.
  minReplicaCount: 1
  maxReplicaCount: 10
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # A running job is in no queue, so an empty queue does not yet mean idle workers.
        scaleDown:
          stabilizationWindowSeconds: 900
  triggers:
    - type: redis
      metadata:
        address: redis.pipesmith.svc:6379
        listName: "pipesmith:queue:short"
        listLength: "20"
      authenticationRef: {name: redis}
    - type: redis
      metadata:
        address: redis.pipesmith.svc:6379
        listName: "pipesmith:queue:long"
        listLength: "1"
      authenticationRef: {name: redis}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: redis
spec:
  secretTargetRef:
    - {parameter: password, name: pipesmith, key: redis-password}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: keda-into-redis
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/component: redis}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: keda}
      ports:
        - {port: 6379, protocol: TCP}
