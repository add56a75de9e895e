apiVersion: v1
kind: Namespace
metadata:
  name: pipesmith
  labels:
    pod-security.kubernetes.io/enforce: restricted
