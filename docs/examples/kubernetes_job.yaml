# Workers for the session "warehouse", as a Kubernetes Job:
#
#     kubectl create secret generic shrinkball-worker --from-file=token=worker.token
#     kubectl apply -f kubernetes_job.yaml
apiVersion: batch/v1
kind: Job
metadata:
  name: warehouse-workers
spec:
  # With no `completions`, this is a work queue. Once any pod exits with 0, no more are started,
  # so do not give the workers --max-trials.
  parallelism: 20
  # Failed pods are counted over the whole Job, and at the limit the healthy ones are ended too.
  # The default, 6, is too few for 20 pods.
  backoffLimit: 60
  podFailurePolicy:
    rules:
      # A pod that was pre-empted, drained or deleted is replaced without counting as a failure.
      - action: Ignore
        onPodConditions:
          - type: DisruptionTarget
            status: "True"
      - action: Ignore
        onExitCodes: {operator: In, values: [143]}
      # The command is wrong, and would be in every pod.
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: worker
          # Your image, with the simulator and shrinkball-client.
          image: inventory-simulator:1
          command: [shrinkball, work, warehouse, --jobs, "2", --retry-seconds, "3600", --]
          args: [./inventory, "{s}", "{S}", "{seed}"]
          env:
            - name: SHRINKBALL_URL
              value: http://shrinkball:8000
            - name: SHRINKBALL_TOKEN
              valueFrom:
                secretKeyRef: {name: shrinkball-worker, key: token}
          resources:
            requests: {cpu: "2", memory: 256Mi}
