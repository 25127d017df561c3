# All workers write to one run folder, so it stays whole when a partition moves.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: dyad-runs
  labels:
    app.kubernetes.io/name: dyad
spec:
  # Add a storageClassName if the default class cannot be shared between nodes.
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 100Gi
