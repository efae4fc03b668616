import type { Command } from 'commander';

export function addAlerts(program: Command): void {
  void program;
}
