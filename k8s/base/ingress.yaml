# The controller must let through bodies of 64 MiB and answers that take 60 s. The annotations say so to nginx.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: pipesmith
  annotations:
    nginx.ingress.kubernetes.io/proxy-body-size: 65m
    nginx.ingress.kubernetes.io/proxy-read-timeout: "120"
spec:
  tls:
    - hosts: [pipesmith.example.org]
      secretName: pipesmith-tls
  rules:
    - host: pipesmith.example.org
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: api
                port: {name: http}
