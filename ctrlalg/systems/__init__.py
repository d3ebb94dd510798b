"""Linear systems and the loops around them. Every public function reads its loop here, once."""
