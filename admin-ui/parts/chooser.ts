import { uniqueId } from './light-element.ts';
import { showDialog } from './modal.ts';
import { picker, type Suggest } from './picker.ts';

interface Chooser {
  title: string;
  label: string;
  suggest: Suggest;
  onPick: (value: string) => void;
}

/** A dialog in which one types a few letters and picks from a list. */
export const chooserDialog = ({ title, label, suggest, onPick }: Chooser): void =>
  showDialog(
    title,
    (close) =>
      picker({
        id: uniqueId(),
        name: 'choice',
        describedBy: '',
        invalid: false,
        ariaLabel: label,
        placeholder: label,
        suggest,
        onPick({ value }) {
          close();
          onPick(value);
        },
      }),
    'switcher',
  );
