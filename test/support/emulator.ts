import { startEmulator } from "../../emulator/emulator";
import { googleClients } from "./clients";
import { scratchFolder } from "./scratch";

export const project = "test-project";

/** A bare emulator, with Google's clients pointed at it. */
export async function openEmulator(folder = scratchFolder()) {
  const emulator = await startEmulator({ folder });
  emulator.broker.startPushing();
  const clients = googleClients(emulator, project);
  const close = async () => {
    await clients.close();
    await emulator.close();
  };
  return { ...clients, emulator, folder, close };
}

export function useEmulator() {
  const opened = {};
  beforeAll(async () => Object.assign(opened, await openEmulator()));
  afterAll(() => opened.close?.());
  return opened;
}
