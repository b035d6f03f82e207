apiVersion: 1
providers:
  - name: Motes
    options:
      path: /etc/motes
