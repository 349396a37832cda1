# Short names for the tasks in tasks.py.
PYTHON ?= python3
TASKS := install demo test test-long lint generated test-install docs

.PHONY: $(TASKS)
$(TASKS):
	$(PYTHON) tasks.py $@
