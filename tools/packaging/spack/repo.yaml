repo:
  namespace: hazfit
