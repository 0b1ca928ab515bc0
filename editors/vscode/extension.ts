// Starts `tetens lsp`, which does all the work.

import { window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

export async function activate(): Promise<void> {
  const command = workspace.getConfiguration("tetens").get("path", "tetens");
  const fileEvents = workspace.createFileSystemWatcher("**/*.{tet,csv,tsv,txt,xml,xls,xlsx,ods,parquet,yaml}");
  const options = { documentSelector: [{ language: "tetens" }], synchronize: { fileEvents } };
  client = new LanguageClient("tetens", "Tetens", { command, args: ["lsp"] }, options);
  try {
    await client.start();
  } catch {
    client = undefined;
    void window.showErrorMessage(`Cannot start "${command} lsp". Install Tetens, or give its place in the setting tetens.path.`);
  }
}

export async function deactivate(): Promise<void> {
  await client?.stop();
}
