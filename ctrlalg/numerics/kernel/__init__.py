"""The compiled path for equations of small and moderate size. It returns a proved result, or declines."""
