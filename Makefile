# Short names for the tasks in tasks.py.
PYTHON ?= python3
TASKS := install demo test lint generated test-install docs

.PHONY: $(TASKS)
$(TASKS):
	$(PYTHON) tasks.py $@
