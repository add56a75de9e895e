apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: pipesmith, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: pipesmith, app.kubernetes.io/component: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      # The pause container then collects the processes that a killed pool leaves behind.
      shareProcessNamespace: true
      # The drain, which lets a search of the default length finish, and then the hand-back.
      terminationGracePeriodSeconds: 80
      containers:
        - name: worker
          image: pipesmith
          args: [worker]
          envFrom:
            - configMapRef: {name: pipesmith}
          env:
            - {name: PIPESMITH_DRAIN_S, value: "70"}
            - {name: PIPESMITH_HEARTBEAT_FILE, value: /tmp/heartbeat}
            - name: PIPESMITH_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: pipesmith, key: redis-password}
          # A new pod compiles its numerical kernels before it takes a job.
          startupProbe:
            exec: &heartbeat
              command: [sh, -c, 'test -n "$(find "$PIPESMITH_HEARTBEAT_FILE" -mmin -1)"']
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            exec: *heartbeat
            periodSeconds: 15
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
            # A short and a long job at their limit, and the worker itself.
            limits: {memory: 9Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 4Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: pipesmith, app.kubernetes.io/component: worker}
