"""What is studied and what is seen of it: domains, equations, designs and observations."""
